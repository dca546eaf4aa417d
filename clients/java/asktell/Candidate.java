package asktell;

import com.google.gson.JsonObject;

/** A design to simulate with a seed. */
public final class Candidate {
    public long id;
    public int seed;

    /** The variables by name. */
    public JsonObject values;

    /** The same as numbers, with a choice as its index. */
    public double[] x;
}
