/* The controller on an ATmega328P or ATmega2560.
 *
 * Timer 1's compare match is the only interrupt, and nothing masks it. A step therefore follows its alarm
 * by a fixed time, give or take the instruction that was under way. */
#include <avr/interrupt.h>
#include <avr/io.h>

#include "rf_config.h"

#define PRESCALER (F_CPU / RF_TIMER_HZ)
#if F_CPU != 16000000 || (RF_TIMER_HZ != 16000000 && RF_TIMER_HZ != 2000000)
#error "This board needs a 16 MHz processor, and stepper.timer set to 16 MHz or 2 MHz"
#endif

#define RF_BOARD_LATENCY (64u / PRESCALER)
#define RF_BOARD_MARGIN (128u / PRESCALER) /* more than it takes to return, so the main loop never starves */
#include "rf_interrupt.h"

#ifdef __AVR_ATmega2560__
#define PINS PORTE
#define PIN_MODES DDRE
#define STEP_PIN _BV(4)
#define DIRECTION_PIN _BV(3)
#else
#define PINS PORTD
#define PIN_MODES DDRD
#define STEP_PIN _BV(2)
#define DIRECTION_PIN _BV(5)
#endif

#define CYCLES_OF_WORK 24u /* no path from raising the step pin to lowering it is shorter */
#define TICKS_PER_US (RF_TIMER_HZ / 1000000u)

static rf_controller controller;

static inline uint16_t rf_board_ticks(void) { return TCNT1; }
static inline void rf_board_alarm(uint16_t at) { OCR1A = at; }

static inline void rf_board_wait(uint16_t since, uint16_t ticks)
{
    while (ticks > CYCLES_OF_WORK / PRESCALER && (uint16_t)(TCNT1 - since) <= ticks) {}
}

static inline void rf_board_step(bool high)
{
    if (high) PINS |= STEP_PIN;
    else PINS &= (uint8_t)~STEP_PIN;
}

static inline void rf_board_direction(bool forward)
{
    if (forward) PINS |= DIRECTION_PIN;
    else PINS &= (uint8_t)~DIRECTION_PIN;
}

/* A handler that calls a function must save a dozen more registers. Making the full path a handler of its
 * own spares the cruise steps that cost. The compiler wants a handler's name to begin with __vector. */
void __vector_full(void) __attribute__((signal, used, externally_visible));
void __vector_full(void)
{
    rf_interrupt_full(&controller.axis);
}

ISR(TIMER1_COMPA_vect, ISR_BLOCK)
{
    /* The inner handler's reti enables interrupts, but the instruction after a reti always runs. */
    if (!rf_interrupt_quick(&controller.axis)) __asm__ volatile("call __vector_full\n\tcli" ::: "memory");
}

/* This extends the 16-bit counter, so it must be called before the counter has wrapped. */
uint32_t rf_board_micros(void)
{
    static uint32_t micros;
    static uint16_t counted;
    const volatile uint16_t *entered = &controller.axis.entered;
    uint16_t before, now, elapsed;
    do { /* the interrupt uses the same latch to read the counter's high byte */
        before = *entered;
        now = TCNT1;
    } while (before != *entered);
    elapsed = (uint16_t)(now - counted) / (uint16_t)TICKS_PER_US;
    counted = (uint16_t)(counted + elapsed * (uint16_t)TICKS_PER_US);
    return micros += elapsed;
}

bool rf_board_get(uint8_t *byte)
{
    if (!(UCSR0A & _BV(RXC0))) return false;
    *byte = UDR0;
    return true;
}

bool rf_board_put(uint8_t byte)
{
    if (!(UCSR0A & _BV(UDRE0))) return false;
    UDR0 = byte;
    return true;
}

void rf_board_setup(void);
void rf_board_loop(void);

void rf_board_setup(void)
{
    cli();
    TIMSK0 = 0;
    PIN_MODES |= STEP_PIN | DIRECTION_PIN;
    UCSR0A = _BV(U2X0);
    UBRR0 = (uint16_t)((F_CPU / 4u / RF_BAUD - 1u) / 2u);
    UCSR0B = _BV(RXEN0) | _BV(TXEN0);
    TCCR1A = 0;
    TCCR1B = PRESCALER == 1 ? _BV(CS10) : _BV(CS11);
    OCR1A = controller.axis.due = (uint16_t)(TCNT1 + RF_IDLE_HOP);
    TIFR1 = _BV(OCF1A);
    TIMSK1 = _BV(OCIE1A);
    sei();
}

void rf_board_loop(void)
{
    rf_controller_poll(&controller);
}
