import pytest

from rtsep.dsp.errors import InputError
from rtsep.offline.methods.common.job import require_memory


def test_the_system_tells_how_much_memory_is_free():
    require_memory(50e6)
    with pytest.raises(InputError, match="GB of memory"):
        require_memory(50e12)
