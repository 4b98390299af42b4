"""Tables of samples, trials or features, in text or in a binary format."""
