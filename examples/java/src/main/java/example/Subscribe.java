package example;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;

/** Prints each verdict once, from the oldest that is kept, until interrupted. Arguments: HOST:PORT [TOPIC_PREFIX] */
public final class Subscribe {
    public static void main(String[] args) throws Exception {
        String topic = (args.length > 1 ? args[1] : "stopline") + ".verdicts";
        Map<String, Object> settings = Map.of("bootstrap.servers", args[0], "auto.offset.reset", "earliest");

        var json = new ObjectMapper();
        var latest = new HashMap<String, long[]>();
        try (var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
            consumer.assign(consumer.partitionsFor(topic).stream()
                    .map(partition -> new TopicPartition(topic, partition.partition()))
                    .toList());
            while (true) {
                for (var record : consumer.poll(Duration.ofSeconds(1))) {
                    JsonNode verdict = json.readTree(record.value());
                    // A repeat can follow newer verdicts. The highest (run, seq) of a component is the current one.
                    long[] place = {verdict.get("run").asLong(), verdict.get("seq").asLong()};
                    if (Arrays.compare(place, latest.get(record.key())) > 0) {
                        latest.put(record.key(), place);
                        System.out.printf("%s %d.%d %s: %s%n", record.key(), place[0], place[1],
                                verdict.get("decision").asText(), verdict.get("summary").asText());
                    }
                }
            }
        }
    }
}
