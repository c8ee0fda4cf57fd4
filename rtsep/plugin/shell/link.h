/* Answers `rtsep monitor`, on a thread of its own. link.py is the other end. */
#pragma once
#include "instance.h"

/* NULL if there is no safe place for it: the plug-in works without. */
Link *link_open(Instance *instance);
void link_close(Link *link);
