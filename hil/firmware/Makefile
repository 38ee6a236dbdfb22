# The mote library: its size on a Cortex-M0+, the Linux motes, and the driver that the tests talk to.
BUILD ?= build
CFLAGS ?= -O2
STRICT = -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror -Isrc
SANITIZE = -g -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
M0PLUS = arm-none-eabi-gcc $(STRICT) -mcpu=cortex-m0plus -mthumb -Os -ffreestanding
SOURCES = $(wildcard src/*.c)
LIBRARY = $(SOURCES) $(wildcard src/*.h)
COMMANDED = $(filter-out src/rule.c,$(SOURCES))
RULE = src/rule.c src/json.c src/writer.c src/wide.c
BOARD = linux/board.c linux/board.h

.PHONY: all size clean
all: $(BUILD)/ehgw-mote $(BUILD)/ehgw-rule-mote

$(BUILD)/ehgw-mote: linux/mote.c $(BOARD) $(LIBRARY) | $(BUILD)
	$(CC) $(STRICT) $(CFLAGS) -o $@ $< linux/board.c $(COMMANDED) -lmosquitto

$(BUILD)/ehgw-rule-mote: linux/rule_mote.c $(BOARD) $(LIBRARY) | $(BUILD)
	$(CC) $(STRICT) $(CFLAGS) -o $@ $< linux/board.c $(RULE) -lmosquitto

$(BUILD)/driver: test/driver.c $(LIBRARY) | $(BUILD)
	$(CC) $(STRICT) $(SANITIZE) -o $@ $< $(SOURCES)

# The Cortex-M0+ code again, under a driver for a Cortex-A: qemu-arm cannot start a program for a Cortex-M.
$(BUILD)/driver-m0plus: test/driver.c $(LIBRARY) | $(BUILD)
	$(M0PLUS) -nostdlib -r -o $@.o $(SOURCES) -lgcc
	arm-none-eabi-gcc $(STRICT) -march=armv7-a -mthumb --specs=rdimon.specs -Wl,--no-warn-mismatch -o $@ $< $@.o

# Every function is linked, with the compiler's helpers and without a C library, so nothing goes uncounted.
$(BUILD)/cortex-m0plus.elf: $(LIBRARY) | $(BUILD)
	$(M0PLUS) -nostdlib -Wl,--entry=ehgw_write_frame -o $@ $(COMMANDED) -lgcc

$(BUILD)/cortex-m0plus-rule.elf: $(LIBRARY) | $(BUILD)
	$(M0PLUS) -nostdlib -Wl,--entry=ehgw_write_uplink -o $@ $(RULE) -lgcc

FLASH = arm-none-eabi-size $(1) | awk -v limit=$(2) 'NR == 2 { flash = $$1 + $$2 } \
	END { print flash " bytes of flash for $(3) (limit " limit ")"; exit !flash || flash >= limit }'

size: $(BUILD)/cortex-m0plus.elf $(BUILD)/cortex-m0plus-rule.elf
	@$(call FLASH,$(word 1,$^),4096,a commanded mote)
	@$(call FLASH,$(word 2,$^),2048,a rule mote)

$(BUILD):
	mkdir -p $@

clean:
	rm -rf $(BUILD)
