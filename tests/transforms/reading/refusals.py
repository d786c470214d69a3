"""What the reader says of a table that it refuses."""

import pytest

from transforms.common.findings import InputError


def refusal_of(read, table, content, **keys):
    with pytest.raises(InputError) as caught:
        read(table, content, "_row", **keys)
    return str(caught.value)
