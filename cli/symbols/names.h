/* The names of functions and variables. Each result is the caller's to free. */
#ifndef CLI_SYMBOLS_NAMES_H
#define CLI_SYMBOLS_NAMES_H

/* A C, C++ or Rust symbol as its source spells it: no parameters, version or clone suffix. */
char *name_demangle(const char *symbol);
/* Without template arguments, ABI tags and anonymous namespaces: a<b>::c[abi:x] becomes a::c. */
char *name_simplify(const char *name);

#endif
