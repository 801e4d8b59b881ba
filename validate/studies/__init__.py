"""Study files: many claims, each held against the solver and against simulation."""
