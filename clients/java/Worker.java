import asktell.AsktellException;
import asktell.Candidate;
import asktell.Client;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.util.Map;

/** The cheapest pipe and pumps that deliver a flow. Put your model in {@code simulate}. */
public class Worker {
    static final Map<String, Double> BORES = Map.of("½\"", 0.5, "¾\"", 0.75, "1\"", 1.0);

    static final String PROBLEM = """
        {"variables": [{"name": "pipe", "type": "choice", "values": ["½\\"", "¾\\"", "1\\""]},
                       {"name": "pumps", "type": "integer", "low": 1, "high": 4},
                       {"name": "speed", "type": "real", "low": 0.2, "high": 1}],
         "objectives": [{"name": "cost", "goal": "min"}],
         "constraints": [{"name": "flow", "limit": ">= 40"}]}
        """;

    /** A model with random numbers seeds them with {@code candidate.seed}. */
    static Map<String, Double> simulate(Candidate candidate) {
        String pipe = candidate.values.get("pipe").getAsString();
        int pumps = candidate.values.get("pumps").getAsInt();
        double speed = candidate.values.get("speed").getAsDouble();
        double bore = BORES.get(pipe);
        double pressure = 4 * pumps * speed * speed;
        if (pressure > 8) {
            throw new IllegalStateException("the " + pipe + " pipe burst");
        }
        return Map.of("cost", 400 * bore + 30 * pumps + 5 * pressure, "flow", 30 * bore * bore * Math.sqrt(pressure));
    }

    public static void main(String[] args) {
        try (Client client = new Client(args.length > 0 ? args[0] : "tcp://127.0.0.1:5555", "pipes")) {
            client.create(PROBLEM, "{\"budget\": 60, \"seed\": 1}");
            client.work(Worker::simulate);
            JsonObject status = client.call("status");
            System.out.printf("%s runs, %s failed%n", status.get("runs"), status.get("failed"));
            for (JsonElement solution : client.call("front").getAsJsonArray("solutions")) {
                JsonObject values = solution.getAsJsonObject().getAsJsonObject("values");
                double cost = solution.getAsJsonObject().getAsJsonObject("objectives").get("cost").getAsDouble();
                System.out.printf("cost %.1f: %s pipe, %s pumps at speed %.3f%n",
                        cost, values.get("pipe").getAsString(), values.get("pumps"), values.get("speed").getAsDouble());
            }
        } catch (AsktellException error) {
            System.err.println(error.getMessage());
            System.exit(1);
        }
    }
}
