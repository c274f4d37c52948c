/* SMBus transfers, as the I2C messages that Linux makes of them. A failure is a negative errno. */
#include "preload.h"

/* The data of an SMBus transfer as it goes on the wire. A word has its low byte first. */
static int smbus_payload(const struct i2c_smbus_ioctl_data *call, uint8_t *bytes)
{
    const union i2c_smbus_data *data = call->data;

    switch (call->size) {
    case I2C_SMBUS_BYTE_DATA:
        bytes[0] = data->byte;
        return 1;
    case I2C_SMBUS_WORD_DATA:
    case I2C_SMBUS_PROC_CALL:
        bytes[0] = data->word & 0xFF;
        bytes[1] = data->word >> 8;
        return 2;
    }
    if (data->block[0] > I2C_SMBUS_BLOCK_MAX)
        return -EINVAL;
    if (call->size == I2C_SMBUS_BLOCK_DATA || call->size == I2C_SMBUS_BLOCK_PROC_CALL) {
        memcpy(bytes, data->block, 1 + data->block[0]);
        return 1 + data->block[0];
    }
    memcpy(bytes, data->block + 1, data->block[0]);
    return data->block[0];
}

/* Sends the command, and then reads the answer after a repeated START. */
static int smbus_ask(int state, struct i2c_msg command, const struct i2c_smbus_ioctl_data *call)
{
    union i2c_smbus_data *data = call->data;
    uint8_t word[2];
    struct i2c_msg messages[] = {command, message_for(state, I2C_M_RD, 1, data)};

    switch (call->size) {
    case I2C_SMBUS_WORD_DATA:
    case I2C_SMBUS_PROC_CALL:
        messages[1] = message_for(state, I2C_M_RD, 2, word);
        break;
    case I2C_SMBUS_BLOCK_DATA:
    case I2C_SMBUS_BLOCK_PROC_CALL:
        messages[1].flags |= I2C_M_RECV_LEN;
        break;
    case I2C_SMBUS_I2C_BLOCK_BROKEN:
        data->block[0] = I2C_SMBUS_BLOCK_MAX;
        /* fall through */
    case I2C_SMBUS_I2C_BLOCK_DATA:
        if (data->block[0] > I2C_SMBUS_BLOCK_MAX)
            return -EINVAL;
        messages[1] = message_for(state, I2C_M_RD, data->block[0], data->block + 1);
    }
    int outcome = transfer(messages, 2);
    if (outcome == 0 && messages[1].buf == word)
        data->word = word[0] | word[1] << 8;
    return outcome;
}

int smbus_transfer(int state, bool has_pec, const struct i2c_smbus_ioctl_data *call)
{
    if (!call)
        return -EFAULT;
    if (call->size > I2C_SMBUS_I2C_BLOCK_DATA || call->read_write > I2C_SMBUS_READ)
        return -EINVAL;
    bool reads = call->read_write == I2C_SMBUS_READ;
    bool does_both = call->size == I2C_SMBUS_PROC_CALL || call->size == I2C_SMBUS_BLOCK_PROC_CALL;
    uint8_t bytes[2 + I2C_SMBUS_BLOCK_MAX] = {call->command};
    struct i2c_msg message = message_for(state, 0, 1, bytes);

    if (call->size == I2C_SMBUS_QUICK) {
        message = message_for(state, reads ? I2C_M_RD : 0, 0, NULL);
        return transfer(&message, 1);
    }
    if (!call->data && (reads || call->size != I2C_SMBUS_BYTE))
        return -EINVAL;
    if (has_pec)
        return -EOPNOTSUPP;
    if (call->size == I2C_SMBUS_BYTE) {
        if (reads)
            message = message_for(state, I2C_M_RD, 1, call->data);
        return transfer(&message, 1);
    }
    if (!reads || does_both) {
        int length = smbus_payload(call, bytes + 1);
        if (length < 0)
            return length;
        message.len += length;
    }
    return reads || does_both ? smbus_ask(state, message, call) : transfer(&message, 1);
}
