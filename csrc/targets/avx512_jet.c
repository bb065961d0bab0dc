#define FORM dk_avx512_jet
#define REGISTERS 1
#define JETS 2
#include "avx512.h"
