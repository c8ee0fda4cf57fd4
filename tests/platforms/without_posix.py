"""A pytest plug-in for Windows: skips the tests that need what it, or Wine, lacks."""

import pytest

LINKS = "symbolic links, which Wine 8 only pretends to make"
NEEDS = {
    "test_an_interruption_leaves_nothing": "signals; test_windows.py has Ctrl-C",
    "test_ctrl_c_while_a_job_starts_gives_no_traceback": "signals to a group of processes",
    "test_an_input_is_never_claimed_under_any_name[symlink]": LINKS,
    "test_a_link_to_a_venue_is_not_followed": LINKS,
    "test_a_batch_has_room_for_its_endings_on_the_longest_name": "paths of over 260 characters",
}


def pytest_collection_modifyitems(items):
    for item in items:
        if need := NEEDS.get(item.name) or NEEDS.get(item.originalname):
            item.add_marker(pytest.mark.skip(f"needs {need}"))
