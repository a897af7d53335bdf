control Test() { //~ this `{` is never closed
    apply {}
