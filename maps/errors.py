class X12Error(ValueError):
    """A value, document or code that X12 cannot carry. The message names it and says why."""
