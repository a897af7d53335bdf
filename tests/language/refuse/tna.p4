#include <tna.p4> //~ this program is for TNA
