from .events._link import link_events
from .events._table import event_table, set_event_table

__version__: str

__all__ = [
    "event_table",
    "link_events",
    "set_event_table",
]
