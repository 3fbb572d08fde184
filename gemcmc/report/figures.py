CAPTIONS: dict[str, str] = {}
