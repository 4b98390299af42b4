SOURCES: dict[str, str] = {}
