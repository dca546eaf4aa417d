package asktell;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import java.util.HashMap;
import java.util.Map;
import java.util.Timer;
import java.util.TimerTask;

/** The candidates that a client holds, and the thread that renews their leases. */
final class Leases implements AutoCloseable {
    /** A quarter of the shortest lease that a server chooses by itself. */
    private static final long LONGEST_PERIOD_MS = 15_000;

    private final Connection connection;
    private final Map<Long, Double> heldSince = new HashMap<>();
    private final Timer timer = new Timer("asktell leases", true);
    private TimerTask task;
    private long periodMs;
    private JsonObject header;

    Leases(Connection connection) {
        this.connection = connection;
    }

    synchronized void hold(long id, double lease, JsonObject header) {
        this.header = header.deepCopy();
        heldSince.put(id, Connection.now());
        long wanted = Math.max(1, Math.min((long) (lease * 1000 / 4), LONGEST_PERIOD_MS));
        if (wanted != periodMs) {
            if (task != null) {
                task.cancel();
            }
            task = new TimerTask() {
                @Override
                public void run() {
                    renew();
                }
            };
            periodMs = wanted;
            timer.schedule(task, periodMs, periodMs);
        }
    }

    synchronized double secondsHeld(long id) {
        return heldSince.containsKey(id) ? Connection.now() - heldSince.get(id) : 0;
    }

    synchronized void release(long id) {
        heldSince.remove(id);
    }

    @Override
    public synchronized void close() {
        heldSince.clear();
        timer.cancel();
    }

    private synchronized void renew() {
        if (heldSince.isEmpty()) {
            return;
        }
        JsonArray ids = new JsonArray();
        heldSince.keySet().forEach(ids::add);
        JsonObject request = header.deepCopy();
        request.addProperty("op", "renew");
        request.add("ids", ids);
        try {
            connection.renew(request);
        } catch (AsktellException error) {
            // An exception would end the timer, and every later renewal with it.
            System.err.println("asktell: " + error.getMessage());
        }
    }
}
