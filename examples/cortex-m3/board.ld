MEMORY {
    flash (rx) : ORIGIN = 0x00000000, LENGTH = 256K
    ram (rw)   : ORIGIN = 0x20000000, LENGTH = 64K
}
ENTRY(reset)
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > flash
    .bss (NOLOAD) : { zeros_start = .; *(.bss*) . = ALIGN(4); zeros_end = .; } > ram
    .data : { *(.data*) } > ram
    ASSERT(SIZEOF(.data) == 0, "the start-up code copies no initial values")
    stack_top = ORIGIN(ram) + LENGTH(ram);
}
