"""Which files a domain is read from, and whose they are."""
