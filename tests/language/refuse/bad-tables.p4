#include "harness.p4"

control Test(inout bytes_t h) {
    action set(bit<8> to) { h.a = to; }
    action other() {}
    table a { key = { h.a: exacct; } actions = { set; } } //~ did you mean `exact`?
    table b { key = { h.a + 1: exact; } actions = { set; } } //~ this key needs a name
    table c { actions = { set; } default_action = other; } //~ not among the table's `actions`
    table d { actions = { set; } default_acton = set(1); } //~ did you mean `default_action`?
    table e { key = { h.a: lpm; h.b: lpm; } actions = { set; } } //~ two `lpm` keys
    table f { key = { h.a: exact; } } //~ has no `actions`
    table g { actions = { set(1); } } //~ gets its value from the table's entries
    action inside() { a.apply(); } //~ only in a control's `apply` block
    apply { e.apply(); }
}
BYTES(Test)
