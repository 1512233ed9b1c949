/* Words that a user can paste into bash, and that are safe on a terminal. The caller frees them. */
#ifndef CLI_UTIL_SHELL_H
#define CLI_UTIL_SHELL_H

char *shell_quote(const char *word);
/* `words` ends with NULL. */
char *shell_join(char *const *words);

#endif
