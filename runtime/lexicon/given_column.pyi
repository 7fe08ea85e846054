class Given:
    column: str
    tags_column: str
