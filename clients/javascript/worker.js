// The cheapest pipe and pumps that deliver a flow. Put your model in `simulate`.
//
//   node worker.js [ENDPOINT]

import { Client } from "./asktell.js";

const BORES = { '½"': 0.5, '¾"': 0.75, '1"': 1 };

const problem = {
  variables: [
    { name: "pipe", type: "choice", values: Object.keys(BORES) },
    { name: "pumps", type: "integer", low: 1, high: 4 },
    { name: "speed", type: "real", low: 0.2, high: 1 },
  ],
  objectives: [{ name: "cost", goal: "min" }],
  constraints: [{ name: "flow", limit: ">= 40" }],
};

// A model with random numbers takes the seed as its second argument.
function simulate({ pipe, pumps, speed }) {
  const bore = BORES[pipe];
  const pressure = 4 * pumps * speed ** 2;
  if (pressure > 8) throw new Error(`the ${pipe} pipe burst`);
  return { cost: 400 * bore + 30 * pumps + 5 * pressure, flow: 30 * bore ** 2 * Math.sqrt(pressure) };
}

const client = new Client(process.argv[2] ?? "tcp://127.0.0.1:5555", { study: "pipes" });
try {
  await client.create(problem, { budget: 60, seed: 1 });
  await client.work(simulate);
  const { runs, failed } = await client.call("status");
  console.log(`${runs} runs, ${failed} failed`);
  for (const { values, objectives } of (await client.call("front")).solutions) {
    const { pipe, pumps, speed } = values;
    console.log(`cost ${objectives.cost.toFixed(1)}: ${pipe} pipe, ${pumps} pumps at speed ${speed.toFixed(3)}`);
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await client.close();
}
