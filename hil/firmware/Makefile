# The mote library: its size on a Cortex-M0+, the Linux mote, and the driver that the tests talk to.
BUILD ?= build
CFLAGS ?= -O2
STRICT = -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror -Isrc
SANITIZE = -g -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
M0PLUS = arm-none-eabi-gcc $(STRICT) -mcpu=cortex-m0plus -mthumb -Os -ffreestanding
SOURCES = $(wildcard src/*.c)
LIBRARY = $(SOURCES) $(wildcard src/*.h)
MAX_FLASH_BYTES = 4096

.PHONY: all size clean
all: $(BUILD)/ehgw-mote

$(BUILD)/ehgw-mote: linux/mote.c $(LIBRARY) | $(BUILD)
	$(CC) $(STRICT) $(CFLAGS) -o $@ $< $(SOURCES) -lmosquitto

$(BUILD)/driver: test/driver.c $(LIBRARY) | $(BUILD)
	$(CC) $(STRICT) $(SANITIZE) -o $@ $< $(SOURCES)

# The Cortex-M0+ code again, under a driver for a Cortex-A: qemu-arm cannot start a program for a Cortex-M.
$(BUILD)/driver-m0plus: test/driver.c $(LIBRARY) | $(BUILD)
	$(M0PLUS) -nostdlib -r -o $@.o $(SOURCES) -lgcc
	arm-none-eabi-gcc $(STRICT) -march=armv7-a -mthumb --specs=rdimon.specs -Wl,--no-warn-mismatch -o $@ $< $@.o

# Every function is linked, with the compiler's helpers and without a C library, so nothing goes uncounted.
$(BUILD)/cortex-m0plus.elf: $(LIBRARY) | $(BUILD)
	$(M0PLUS) -nostdlib -Wl,--entry=ehgw_write_frame -o $@ $(SOURCES) -lgcc

size: $(BUILD)/cortex-m0plus.elf
	@arm-none-eabi-size $< | awk -v limit=$(MAX_FLASH_BYTES) 'NR == 2 { flash = $$1 + $$2 } \
		END { print flash " bytes of flash (limit " limit ")"; exit !flash || flash > limit }'

$(BUILD):
	mkdir -p $@

clean:
	rm -rf $(BUILD)
