package asktell;

/** A request that was refused or not answered. */
public final class AsktellException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    /** One of the wire's error codes, "no_reply", "interrupted", or "client" for a fault here. */
    public final String code;

    AsktellException(String code, String message) {
        super(message);
        this.code = code;
    }
}
