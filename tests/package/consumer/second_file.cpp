// Linked beside another file that includes the library: a definition that is not inline would then appear twice.
#include <bilevel/bilevel.hpp>
