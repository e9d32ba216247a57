package example;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Reports on one component. Arguments: HOST:PORT [TOPIC_PREFIX] */
public final class Publish {
    private static final String CAMPAIGN = "java";
    private static final String COMPONENT = "checkout";

    public static void main(String[] args) throws Exception {
        String topic = (args.length > 1 ? args[1] : "stopline") + ".failures";
        Map<String, Object> settings = Map.of("bootstrap.servers", args[0], "acks", "all", "enable.idempotence", true);
        List<Map<String, Object>> events = List.of(
                Map.of("type", "start", "policy", Map.of("objective", 0.5, "unit", "hours")),
                Map.of("type", "failure", "at", 1.5, "id", "crash-1", "detail", Map.of("test", "payByCard")),
                Map.of("type", "progress", "at", 40, "id", "soak-1"));

        var json = new ObjectMapper();
        try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
            for (var fields : events) {
                var event = new HashMap<>(fields);
                event.put("campaign", CAMPAIGN);
                event.put("component", COMPONENT);
                var record = new ProducerRecord<>(topic, CAMPAIGN + "/" + COMPONENT, json.writeValueAsString(event));
                // get() throws if the record was not delivered, so that no progress follows a lost failure.
                producer.send(record).get();
            }
        }
        System.out.println("Sent " + events.size() + " events.");
    }
}
