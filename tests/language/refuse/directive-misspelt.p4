#incldue <core.p4> //~ did you mean `include`?
