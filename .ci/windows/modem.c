/* Wine sets DTR and RTS on opening a COM port (TIOCMGET to TIOCMSET), and a pty has neither. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>

int ioctl(int fd, unsigned long request, void *argument) {
    int result = ((int (*)(int, unsigned long, void *))dlsym(RTLD_NEXT, "ioctl"))(fd, request, argument);
    if (result == 0 || errno != ENOTTY || request < 0x5415 || request > 0x5418) return result;
    if (request == 0x5415) *(int *)argument = 0;
    return 0;
}
