#include "../backend.h"

#ifndef DK_LIGHT_SCALAR
#define FORM dk_scalar_wide
#define REGISTERS 2
#include "scalar.h"
#endif
