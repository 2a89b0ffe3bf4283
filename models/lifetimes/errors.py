"""The one way in which a fit or a test declines."""


class NoEstimateError(ValueError):
    """The data admit no estimate. The message says why."""
