class GivenColumn:
    column: str
    tags_column: str
