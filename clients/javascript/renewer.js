// Renews a client's leases. It is a thread because a simulation may block the main one, and its timers with it.

import { parentPort, workerData } from "node:worker_threads";
import { Dealer } from "zeromq";

// A quarter of the shortest lease that a server chooses by itself.
const LONGEST_PERIOD_MS = 15000;

let socket, request, timer, periodMs;

async function renew() {
  if (!request.ids.length) return;
  if (!socket) {
    socket = new Dealer({ ...workerData.options, sendTimeout: 0, receiveTimeout: 0 });
    socket.connect(workerData.endpoint);
  }
  try {
    await socket.send(JSON.stringify(request));
    while (socket.readable) await socket.receive();
  } catch (error) {
    // The next renewal makes up for one that could not be sent.
    if (error.code !== "EAGAIN" && !socket.closed) throw error;
  }
}

parentPort.on("message", (message) => {
  if (message === null) {
    clearInterval(timer);
    socket?.close();
    parentPort.close();
    return;
  }
  request = message.request;
  const wanted = message.lease ? Math.min((message.lease * 1000) / 4, LONGEST_PERIOD_MS) : periodMs;
  if (wanted !== periodMs) {
    clearInterval(timer);
    periodMs = wanted;
    timer = setInterval(renew, periodMs);
  }
});
