/* //~ this comment is never closed
