"""Where a live signal comes from: a Lab Streaming Layer stream, or a file that is replayed."""
