// The everyday words that the Windows headers define, with NOMINMAX. The library must compile after them.
#pragma once

// NOLINTBEGIN(readability-identifier-naming)
#define near
#define far
#define small char
#define hyper long long
#define interface struct
#define pascal
// NOLINTEND(readability-identifier-naming)
