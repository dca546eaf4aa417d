function worker(endpoint)
    % The cheapest pipe and pumps that deliver a flow. Put your model in simulate.
    if nargin < 1, endpoint = 'tcp://127.0.0.1:5555'; end

    problem.variables = {
        struct('name', 'pipe', 'type', 'choice', 'values', {{'½"', '¾"', '1"'}})
        struct('name', 'pumps', 'type', 'integer', 'low', 1, 'high', 4)
        struct('name', 'speed', 'type', 'real', 'low', 0.2, 'high', 1)
    };
    problem.objectives = {struct('name', 'cost', 'goal', 'min')};
    problem.constraints = {struct('name', 'flow', 'limit', '>= 40')};

    client = AsktellClient(endpoint, 'pipes');
    closing = onCleanup(@() client.close());
    client.create(problem, struct('budget', 60, 'seed', 1));
    client.work(@simulate);

    status = client.call('status');
    fprintf('%d runs, %d failed\n', status.runs, status.failed);
    front = client.call('front');
    for solution = front.solutions'
        best = solution.values;
        fprintf('cost %.1f: %s pipe, %d pumps at speed %.3f\n', ...
                solution.objectives.cost, best.pipe, best.pumps, best.speed);
    end
end

function outputs = simulate(values, ~)
    % A model with random numbers passes its second argument, the seed, to rng.
    bores = containers.Map({'½"', '¾"', '1"'}, [0.5, 0.75, 1]);
    bore = bores(values.pipe);
    pressure = 4 * values.pumps * values.speed^2;
    if pressure > 8
        error('the %s pipe burst', values.pipe);
    end
    outputs.cost = 400 * bore + 30 * values.pumps + 5 * pressure;
    outputs.flow = 30 * bore^2 * sqrt(pressure);
end
