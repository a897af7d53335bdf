#include "/etc/passwd" //~ outside the program's own files
