function probe(endpoint, timeout)
    % See ACTS in test_languages.py.
    client = AsktellClient(endpoint, '', str2double(timeout));
    closing = onCleanup(@() client.close());
    try
        client.work(@simulate);
    catch failure
        error('%s: %s', failure.identifier, failure.message);
    end
end

function outputs = simulate(values, seed)
    outputs = struct('cost', values.size, 'text', values.text, 'seed', seed);
    switch values.act
        case 'raise'
            error('%s', values.text);
        case 'garble'
            error('%s', ['caf' char(233)]);
        case 'mute'
            rethrow(struct('message', '', 'identifier', 'probe:mute'));
        case 'nan'
            outputs.cost = sqrt(-values.size);
        case 'forget'
            outputs = rmfield(outputs, 'cost');
        case 'block'
            disp('running');
            fflush(stdout);
            fread(stdin, 1);
    end
end
