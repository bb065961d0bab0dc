#define FORM dk_avx2_jet
#define REGISTERS 1
#define JETS 2
#include "avx2.h"
