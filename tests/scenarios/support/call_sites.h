/* Many distinct call sites of one function, at no cost to the compiler. */
#ifndef TESTS_SCENARIOS_SUPPORT_CALL_SITES_H
#define TESTS_SCENARIOS_SUPPORT_CALL_SITES_H

#define CALL_SITE_BYTES 16
#define CALL_SITES_TEXT(token) #token

/* Defines `int name(int site, void *object)`, which calls callee(object) from the given site. */
#define CALL_SITES(name, callee, count)                                                            \
    __asm__(".pushsection .text\n.balign 16\n" #name "_code:\n"                                    \
            ".rept " CALL_SITES_TEXT(                                                              \
                count) "\n"                                                                        \
                       ".cfi_startproc\npush %rax\n.cfi_adjust_cfa_offset 8\n"                     \
                       "call " #callee "@PLT\n"                                                    \
                       "pop %rcx\n.cfi_adjust_cfa_offset -8\nret\n.cfi_endproc\n.balign 16\n"      \
                       ".endr\n"                                                                   \
                       ".type " #name "_code, @function\n.size " #name "_code, . - " #name         \
                       "_code\n"                                                                   \
                       ".popsection");                                                             \
    extern const char name##_code[] __attribute__((visibility("hidden")));                         \
    static int name(int site, void *object)                                                        \
    {                                                                                              \
        return ((int (*)(void *))(name##_code + (long)site * CALL_SITE_BYTES))(object);            \
    }

#endif
