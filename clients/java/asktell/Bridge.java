package asktell;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;

/** What MATLAB and Octave call. They get bytes, since each passes text and exceptions to Java in its own way. */
public final class Bridge {
    private Bridge() {}

    /** Takes the fields as JSON in UTF-8, and returns the reply likewise, also when it is an error. */
    public static byte[] call(Client client, String op, byte[] fields) {
        JsonObject reply;
        try {
            reply = client.call(op, JsonParser.parseString(new String(fields, UTF_8)).getAsJsonObject());
        } catch (AsktellException exception) {
            JsonObject error = new JsonObject();
            error.addProperty("code", exception.code);
            error.addProperty("message", exception.getMessage());
            reply = new JsonObject();
            reply.addProperty("ok", false);
            reply.add("error", error);
        }
        return reply.toString().getBytes(UTF_8);
    }
}
