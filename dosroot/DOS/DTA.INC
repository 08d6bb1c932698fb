; What DOS's "find first" and "find next" leave in the disk transfer area.

struc DTA
.search:        resb 21
.attributes:    resb 1
.time:          resw 1
.date:          resw 1
.size:          resd 1
.name:          resb 13
endstruc

READ_ONLY       equ 01h
HIDDEN          equ 02h
SYSTEM          equ 04h
VOLUME_LABEL    equ 08h
DIRECTORY       equ 10h
ARCHIVE         equ 20h
