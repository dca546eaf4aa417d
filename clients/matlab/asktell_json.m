function text = asktell_json(value)
    % JSON with every digit of each number. Octave's jsonencode writes 1e-20 as 0.
    if ischar(value) || isstring(value)
        text = jsonencode(value);
    elseif isa(value, 'containers.Map')
        text = object(keys(value), values(value));
    elseif iscell(value)
        text = ['[' strjoin(cellfun(@asktell_json, value(:)', 'UniformOutput', false), ',') ']'];
    elseif ~isscalar(value) && (isvector(value) || isempty(value))
        text = asktell_json(num2cell(value));
    elseif ~isscalar(value)
        text = asktell_json(arrayfun(@(row) value(row, :), 1:size(value, 1), 'UniformOutput', false));
    elseif isstruct(value)
        text = object(fieldnames(value), struct2cell(value));
    elseif islogical(value)
        text = jsonencode(value);
    elseif ~isnumeric(value)
        error('asktell:client', 'a value of class %s cannot be sent', class(value));
    elseif isfinite(value) && imag(value) == 0
        text = sprintf('%.17g', real(value));
    else
        % A complex number too: sqrt(-1) is NaN in other languages, and its real part is no result.
        text = 'null';
    end
end

function text = object(names, contents)
    pair = @(name, content) [jsonencode(name) ':' asktell_json(content)];
    text = ['{' strjoin(cellfun(pair, names(:)', contents(:)', 'UniformOutput', false), ',') '}'];
end
