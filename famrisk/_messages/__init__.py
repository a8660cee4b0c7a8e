"""All that famrisk says to its users: errors, warnings, the parts of a message, and remedies."""

from famrisk._messages.errors import (
    DataError,
    FamriskWarning,
    NoEstimateError,
    check_choice,
    check_flag,
    check_number,
    counted,
    held_warnings,
    listing,
    message_of,
    people,
    problems_of,
    suggestion,
    warn,
)
from famrisk._messages.parts import (
    Id,
    Language,
    Message,
    Part,
    Text,
    joined,
    listed,
    listed_ids,
    messages_as_json,
    with_messages,
)
from famrisk._messages.remedies import ID_COLUMNS, REMOVED, Remedy
