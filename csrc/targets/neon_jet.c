#define FORM dk_neon_jet
#define REGISTERS 1
#define JETS 2
#include "neon.h"
