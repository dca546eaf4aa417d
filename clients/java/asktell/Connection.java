package asktell;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.util.function.Consumer;
import org.zeromq.ZMQ;

/** The sockets to one server: one for requests, and one for renewals, which another thread may send. */
final class Connection implements AutoCloseable {
    private static final double FIRST_WAIT = 5;
    private static final double LONGEST_WAIT = 60;
    private static final int SLICE_MS = 200;

    private final ZMQ.Context context = ZMQ.context(1);
    private final String endpoint;
    private final Consumer<ZMQ.Socket> configure;
    private ZMQ.Socket requests;
    private ZMQ.Socket renewals;

    Connection(String endpoint, Consumer<ZMQ.Socket> configure) {
        this.endpoint = endpoint;
        this.configure = configure;
    }

    /** Sends a request until it is answered, for {@code timeout} seconds at most. */
    JsonObject call(JsonObject request, double timeout) {
        byte[] frame = request.toString().getBytes(UTF_8);
        double deadline = now() + timeout;
        for (double wait = FIRST_WAIT; ; wait = Math.min(2 * wait, LONGEST_WAIT)) {
            try {
                return exchange(frame, Math.min(now() + wait, deadline));
            } catch (AsktellException error) {
                if (error.code.equals("storage")) {
                    sleep(Math.min(FIRST_WAIT, deadline - now()));
                } else if (!error.code.equals("no_reply")) {
                    throw error;
                }
                if (now() >= deadline) {
                    throw error;
                }
                System.err.println("asktell: " + error.getMessage() + "; trying again");
            }
        }
    }

    /** The next renewal makes up for a lost one, so replies are dropped unread. */
    void renew(JsonObject request) {
        if (renewals == null) {
            renewals = connect(ZMQ.DEALER);
        }
        renewals.send(request.toString().getBytes(UTF_8), ZMQ.DONTWAIT);
        while (renewals.recv(ZMQ.DONTWAIT) != null) {
            continue;
        }
    }

    @Override
    public void close() {
        // JeroMQ's channels break when an interrupted thread uses them.
        boolean interrupted = Thread.interrupted();
        for (ZMQ.Socket socket : new ZMQ.Socket[] {requests, renewals}) {
            if (socket != null) {
                socket.close();
            }
        }
        context.term();
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    private JsonObject exchange(byte[] frame, double deadline) {
        if (requests == null) {
            requests = connect(ZMQ.REQ);
        }
        byte[] answer = null;
        try {
            requests.send(frame, ZMQ.DONTWAIT);
            while (answer == null && now() < deadline) {
                sleep(0);
                answer = requests.recv(0);
            }
        } finally {
            if (answer == null) {
                // A new socket drops the late reply, and a connection that died in silence.
                requests.close();
                requests = null;
            }
        }
        if (answer == null) {
            throw new AsktellException("no_reply", "no reply from " + endpoint);
        }
        JsonObject reply = JsonParser.parseString(new String(answer, UTF_8)).getAsJsonObject();
        if (!reply.get("ok").getAsBoolean()) {
            JsonObject error = reply.getAsJsonObject("error");
            throw new AsktellException(error.get("code").getAsString(), error.get("message").getAsString());
        }
        return reply;
    }

    private ZMQ.Socket connect(int type) {
        ZMQ.Socket socket = context.socket(type);
        try {
            socket.setLinger(0);
            socket.setReceiveTimeOut(SLICE_MS);
            configure.accept(socket);
            socket.connect(endpoint);
            return socket;
        } catch (RuntimeException error) {
            socket.close();
            throw new AsktellException("client", "cannot connect to " + endpoint + ": " + error);
        }
    }

    static double now() {
        return System.nanoTime() / 1e9;
    }

    /** Throws if the thread is interrupted, even for no time. */
    static void sleep(double seconds) {
        try {
            Thread.sleep((long) Math.ceil(Math.max(0, seconds) * 1000));
        } catch (InterruptedException error) {
            Thread.currentThread().interrupt();
            throw new AsktellException("interrupted", "interrupted");
        }
    }
}
