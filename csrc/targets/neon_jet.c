#define FORM dk_neon_jet
#define REGISTERS 1
#define JETS 2
#define LIGHT_FORM
#include "neon.h"
