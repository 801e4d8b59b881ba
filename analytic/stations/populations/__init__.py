"""One server with general service times, fed by a finite population."""
