#include <psa.p4> //~ this program is for PSA
